"""Which options meet the standards, and how they rank."""
