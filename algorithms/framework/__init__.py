"""What all the algorithms share: their base class, the ways to declare parameters, and a run."""
