"""Files and frames to small integer codes, and back."""
