"""Games, players and the problem that a player solves. Depends on no other layer."""
