"""What a measurement will give before it is made, beside what a photon counter would."""
