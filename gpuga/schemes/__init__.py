"""The two schemes and the selections, each written once as a plan of launches."""
