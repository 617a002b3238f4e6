"""The microscope: emitters, PSF, background, camera and labels."""
