"""The questions about one policy: its premium, reserves, moments and distribution."""
