"""Sends results to a central server or a FHIR server, by network or by file."""
