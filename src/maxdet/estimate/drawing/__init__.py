"""The picture of a network: where its nodes go, their colours, and their labels."""
