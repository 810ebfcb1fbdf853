"""What every solver is made of: the round loop, cost functions, the Monge check and input checks."""
