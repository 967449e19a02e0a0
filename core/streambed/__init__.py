"""The conductivity of stream beds from field tests. Unlike the rest of the core, it works in metres and seconds."""
