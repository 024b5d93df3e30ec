# The scripts become one C string. Meson configures again when one of them changes.
scenario_text = ''
foreach script : ['location-update', 'update-initiation', 'vlr-selection', 'association',
                  'paging', 'alert', 'detach', 'failure', 'information', 'errors',
                  'network-detach', 'routing-area-update', 'sessions', 'draft', 'draft-mixed']
  scenario_text += '\n' + import('fs').read('scripts' / script + '.txt')
endforeach
scenario_data = configuration_data()
scenario_data.set_quoted('SCENARIO_SCRIPTS', scenario_text.replace('\n', '\\n'))
configure_file(output: 'scripts.h', configuration: scenario_data)

# The player does no I/O but print, so unit tests run it without a gateway.
scenario_player = declare_dependency(
  dependencies: [emulation, user_text, topology],
  link_with: static_library('scenario_player', dependencies: [emulation, user_text, topology], sources: files(
    'actions.c',
    'cast.c',
    'catalogue.c',
    'draft_text.c',
    'gs_text.c',
    'ladder.c',
    'play.c',
    'stage.c',
  )))

scenario = declare_dependency(
  dependencies: [scenario_player, load, capture],
  sources: files(
    'envelope.c',
    'links.c',
  ))
