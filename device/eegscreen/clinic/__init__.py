"""The clinic's side of a screening: patients, visits and protocols."""
