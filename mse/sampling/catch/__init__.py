"""The catch at age from market samples."""
