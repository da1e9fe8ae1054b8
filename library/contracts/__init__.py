"""What the user states: states, transitions, payments, the policy and its interest."""
