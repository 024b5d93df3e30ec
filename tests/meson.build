subdir('unit')
subdir('fuzz')

# It takes calls between the product's files at link time, which LTO would have resolved already.
if not get_option('b_lto')
  subdir('simulator')
endif
