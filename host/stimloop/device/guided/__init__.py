"""Steps of a calibration on the wearer. A terminal or a page does the talking."""
