"""The long-running part of the box: acquisition, recording, upkeep and serving."""
