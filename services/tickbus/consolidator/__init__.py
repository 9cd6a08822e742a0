"""The best quote across venues."""
