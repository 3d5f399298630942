"""Running a method on either engine, comparing the two, and spreading work over cores."""
