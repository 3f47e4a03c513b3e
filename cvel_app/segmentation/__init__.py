"""From a scan and landmarks to a mask: the one path that the window, the command line and the API share."""
