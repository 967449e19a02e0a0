"""The conductivity of stream beds from field tests, and the levels of rivers and drains from a terrain.

`standpipe` and `grains` work on many sites at once in the field's units: seconds, millimetres for grains, and m/s.
`field_tests` gives them to the library in metres and days, which `profiles` and `rivers` use throughout.
"""
