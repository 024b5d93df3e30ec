# What `meson install` adds to the programs and libgsgw.
datadir = get_option('datadir')
docdir = datadir / 'doc/gsgw'

foreach folder : ['examples', 'prometheus', 'grafana']
  install_subdir(folder, install_dir: datadir / 'gsgw')
endforeach
install_subdir('systemd/drop-ins', install_dir: datadir / 'gsgw')
install_subdir('../docs', install_dir: docdir)
install_data('../README.md', '../CHANGELOG.md', '../SECURITY.md', install_dir: docdir)
# The manual's links to the examples then hold where it is installed, too.
install_symlink('deploy', pointing_to: '../../gsgw', install_dir: docdir)

configure_file(input: 'systemd/gsgw.service.in', output: 'gsgw.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: get_option('systemd_unit_dir'))
install_data('systemd/gsgw.sysusers', rename: 'gsgw.conf', install_dir: 'lib/sysusers.d')

completions = datadir / 'bash-completion/completions'
install_data('completion/gsgwctl', install_dir: completions)
foreach name : ['gsgw', 'gsgw-load']
  install_symlink(name, pointing_to: 'gsgwctl', install_dir: completions)
endforeach

# Each is a program's --help and a page of the manual. A sanitized program may be unable to run.
man_pages = sanitized ? {} : {
  'gsgw.8': ['service.md', 'gsgw', 'signalling gateway for the Gs interface'],
  'gsgwctl.1': ['gsgwctl.md', 'gsgwctl', 'look at a running gsgw, and act on it'],
  'gsgw-load.1': ['load-generator.md', 'gsgw-load', 'play the nodes around gsgw, and check it'],
  'gsgw.yaml.5': ['configuration.md', '', 'the configuration of gsgw and gsgw-load'],
}
foreach name, page : man_pages
  custom_target(name, output: name, input: '../docs' / page[0], capture: true,
    command: [find_program('man/make-page'), name, page[2], '@INPUT@',
              '--manual', get_option('prefix') / docdir / 'docs',
              page[1] == '' ? [] : ['--program', executables[page[1]]]],
    install: true, install_dir: get_option('mandir') / 'man' + name.split('.')[-1])
endforeach
