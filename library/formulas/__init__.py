"""The language of formulas: parsing, checking, evaluating, and finding where they jump."""
