"""Controllers that steer a device by error potentials."""
