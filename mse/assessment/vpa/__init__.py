"""Virtual population analysis: plain, or tuned by XSA or Laurec-Shepherd."""
