"""Files of experience: counts with their exposure, and policy histories."""
