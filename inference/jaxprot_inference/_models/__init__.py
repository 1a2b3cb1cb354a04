"""What may have made the tracks, and the camera that filmed them: start at model.py."""
