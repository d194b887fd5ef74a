"""One real-world year, simulated alike for one bond and for the bonds of many issuers."""
