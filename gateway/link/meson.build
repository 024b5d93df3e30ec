link_uses = [base, codec, topology]

link = declare_dependency(
  dependencies: link_uses,
  link_with: static_library('link', dependencies: link_uses, sources: files(
    'address.c',
    'agenda.c',
    'announce.c',
    'aspm.c',
    'aspm_receive.c',
    'aspm_registration.c',
    'aspm_requester.c',
    'aspm_responder.c',
    'aspm_send.c',
    'changeover.c',
    'congestion.c',
    'drop.c',
    'lane.c',
    'links.c',
    'own.c',
    'reading.c',
    'rewrite.c',
    'routes.c',
    'scmg.c',
    'screen.c',
    'ssnm.c',
    'way_in.c',
    'way_out.c',
  )))
