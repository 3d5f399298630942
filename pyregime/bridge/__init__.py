"""The one door to R: a supervised worker process, and R's set-up."""
