"""The tables of a sweep of two settings, as ICES publishes them for Ftarget and Btrigger."""
