# yaml-language-server: $schema=docs/config.schema.json
#
# Copy this to config.yaml and fill in your values. Then run `syncd check` and `syncd --dry-run`.
# Only team.api_key, one source and one rule are required. Below the rules, each value is the
# default unless it is marked as a safeguard. Every key is in docs/configuration.md.

team:
  api_key: ${BRANDDNA_API_KEY}      # needs the scope admin:team

sources:                            # the names are yours; each source needs a rule
  okta:
    type: okta
    org_url: https://agency.okta.com
    token: ${OKTA_TOKEN}            # or client_id and private_key

  # microsoft:
  #   type: entra
  #   tenant_id: 00000000-0000-0000-0000-000000000000
  #   client_id: 00000000-0000-0000-0000-000000000000
  #   client_secret: ${ENTRA_CLIENT_SECRET}

  # workspace:
  #   type: google
  #   service_account_file: key.json
  #   admin_email: admin@agency.com

  # office:
  #   type: ldap
  #   url: ldaps://dc1.agency.com
  #   bind_dn: syncd@agency.com
  #   password: ${LDAP_PASSWORD}
  #   base_dn: DC=agency,DC=com

  # freelancers:
  #   type: file
  #   path: freelancers.csv         # columns: email, groups
  #   allow_empty: true             # the file may have no rows

# A person gets the highest role and all the clients of every rule that covers them.
# See docs/rules.md.
rules:
  - {source: okta, group: Brand DNA Admins, role: admin}
  - {source: okta, group: Strategy, clients: [Acme SaaS, cln_002]}   # names or ids
  - {source: okta, group: Quality, clients: all}
  # One group for each client: client-acme-saas gives a seat and Acme SaaS.
  # Whoever can create such a group can grant access.
  - {source: okta, group: "client-{client}"}
  # - {source: microsoft, group: Design}
  # - {source: workspace, group: design@agency.com}
  # - {source: office, group: Design}
  # - {source: freelancers, group: Copywriters, clients: Acme SaaS}

# What single people get on top of the rules, such as
# {email: ann@agency.com, clients: [Globex], until: 2027-01-31, reason: covers for Ben}
exceptions: []

scope:
  domains: []                       # members at these domains lose a seat that no rule grants
  protect: []                       # never changed, such as [pat@agency.com, "*@board.example"]

removals:
  grace: 1h                         # for people who left the groups but are not deactivated
  check_every: 1m                   # safeguard: how often the service looks for leavers

invitations:
  domains: [agency.com]             # safeguard: only these domains are invited. Write your own

limits:                             # in 24 hours; more changes wait for approval
  removals: 10
  removal_percent: 20
  invitations: 50
  new_admins: 5
  client_grants: 500                # safeguard
  client_losses: 100                # safeguard
  demotions: 2                      # safeguard

timeouts:
  request: 30s
  run: 30m

state: syncd.db                     # a file, or a postgresql:// URL
schedule: 5m                        # an interval, or a cron line such as "0 6 * * 1-5"
timezone: UTC
dry_run: false                      # true makes every run a preview, also in the service

server:                             # for the console and hooks, see docs/service.md
  listen: 127.0.0.1:8080

notify: []                          # Apprise URLs, such as ["${SLACK_URL}"]
