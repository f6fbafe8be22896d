"""The files of resting-ECG carts. They name the patient, so only the waveforms are read."""
