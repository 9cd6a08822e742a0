"""What each venue says and what it means. Nothing here has a socket, an event loop or a clock."""
