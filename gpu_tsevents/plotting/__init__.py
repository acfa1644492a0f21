"""What the pictures of all detectors share."""
