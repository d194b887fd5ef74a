"""The structural bank with a finite maturity (Li 2015, section 2.5.5), by PDEs in place of nested simulation."""
