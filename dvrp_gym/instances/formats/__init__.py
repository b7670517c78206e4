"""The formats of published instances: Solomon, VRPLIB and MAMUT."""
