"""A CoCo that converts at a hazard rate (Duffie and Singleton, in Shang 2013)."""
