"""The job store in Redis. Every change is one Lua script, so it happens whole or not at all."""
