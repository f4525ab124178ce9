"""Input: files become series, those become observations or curves, and `intake/` checks them."""
