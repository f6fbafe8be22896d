"""From results to patients, the page of a study, and validation against a user's own labels."""
