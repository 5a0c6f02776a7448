version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Imports point inward; docs/code.md draws the same rules.
      rules:
        taskcluster:
          files: ["!**/client/**", "!$test"]
          deny:
            - {pkg: github.com/taskcluster, desc: only client talks to Taskcluster}
        model:
          files: ["**/model/**", "!**/model/internal/simtest/**", "!$test"]
          deny:
            - {pkg: os, desc: model reaches the outside through its own interfaces}
            - {pkg: net/http, desc: model reaches the outside through its own interfaces}
            - {pkg: taskdeck/client, desc: imports point inward}
            - {pkg: taskdeck/ui, desc: imports point inward}
            - {pkg: taskdeck/keymap, desc: imports point inward}
            - {pkg: github.com/charmbracelet, desc: model knows no terminal}
        model-scope:
          files: ["**/model/scope/*.go", "**/model/internal/{fan,lists,pace,plaintext,taskgraph,words}/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model/internal/lists]
          deny:
            - {pkg: taskdeck, desc: these import nothing of ours but lists}
        model-poll:
          files: ["**/model/internal/poll/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, taskdeck/model$, taskdeck/model/internal/fan, taskdeck/model/internal/lists, taskdeck/model/internal/pace]
        model-verdict:
          files: ["**/model/internal/verdict/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, taskdeck/model$, taskdeck/model/triage, taskdeck/model/internal/lists]
        model-discovery:
          files: ["**/model/internal/discovery/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, taskdeck/model$, taskdeck/model/scope, taskdeck/model/internal/fan, taskdeck/model/internal/lists]
        model-values:
          files: ["**/model/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, taskdeck/model/scope, taskdeck/model/internal/lists, taskdeck/model/internal/plaintext, taskdeck/model/internal/words]
        model-filter:
          files: ["**/model/filter/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$, taskdeck/model/scope, taskdeck/model/internal]
          deny:
            - {pkg: taskdeck, desc: filter imports only the packages above it}
        model-feed:
          files: ["**/model/feed/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$, taskdeck/model/scope, taskdeck/model/filter, taskdeck/model/internal]
          deny:
            - {pkg: taskdeck, desc: feed imports only the packages above it}
        model-logs:
          files: ["**/model/logs/*.go", "!$test"]
          deny:
            - {pkg: taskdeck, desc: logs imports nothing of ours}
        model-triage:
          files: ["**/model/triage/*.go", "**/model/watch/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$, taskdeck/model/logs, taskdeck/model/triage, taskdeck/model/internal]
          deny:
            - {pkg: taskdeck, desc: triage and watch suggest and follow but never plan}
        model-usage:
          files: ["**/model/usage/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$]
          deny:
            - {pkg: taskdeck, desc: usage imports only the values}
        model-intree:
          files: ["**/model/{intree,draft}/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$, taskdeck/model/scope, taskdeck/model/internal/document]
          deny:
            - {pkg: taskdeck, desc: intree and draft import only the values and document}
        model-action:
          files: ["**/model/action/*.go", "!$test"]
          deny:
            - {pkg: taskdeck/model/journal, desc: action imports only the packages above it}
            - {pkg: taskdeck/model/session, desc: action imports only the packages above it}
        model-log-reading:
          files: ["**/model/internal/{runlog,logfile,roles}/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, taskdeck/model$, taskdeck/model/scope, taskdeck/model/logs, taskdeck/model/internal/lists, taskdeck/model/internal/pace, taskdeck/model/internal/runlog]
        model-internal:
          files: ["**/model/internal/**", "!**/model/internal/simtest/**", "!$test"]
          deny:
            - {pkg: taskdeck/model/session, desc: the session is the front of these packages and never the reverse}
        model-grant:
          files: ["**/model/grant/*.go", "!$test"]
          list-mode: lax
          allow: [taskdeck/model$, taskdeck/model/scope, taskdeck/model/action, taskdeck/model/internal/document, taskdeck/model/internal/lists]
          deny:
            - {pkg: taskdeck, desc: grant imports only the packages above it}
        model-access:
          files: ["**/model/access/*.go", "!$test"]
          deny:
            - {pkg: taskdeck/model/journal, desc: access imports only the packages above it}
            - {pkg: taskdeck/model/session, desc: access imports only the packages above it}
        model-journal:
          files: ["**/model/journal/*.go", "!$test"]
          deny:
            - {pkg: taskdeck/model/session, desc: journal imports only the packages above it}
        client:
          files: ["**/client/**", "!$test"]
          deny:
            - {pkg: taskdeck/ui, desc: imports point inward}
            - {pkg: taskdeck/keymap, desc: imports point inward}
            - {pkg: github.com/charmbracelet, desc: client knows no terminal}
        sim:
          files: ["**/client/sim/**", "!$test"]
          list-mode: lax
          allow: [taskdeck/client/sim]
          deny:
            - {pkg: taskdeck, desc: a simulator that shared our rules would test them against themselves}
        screens-apart:
          files: ["**/ui/internal/screen/*/*.go", "!$test"]
          deny:
            - {pkg: taskdeck/ui/internal/screen/, desc: a screen opens another by asking the root model}
        ui:
          files: ["**/ui/**", "**/keymap/**", "!**/ui/internal/screentest/**", "!$test"]
          deny:
            - {pkg: taskdeck/client, desc: main hands the UI a connector}
        screens:
          files: ["**/ui/*.go", "**/ui/internal/**", "!$test"]
          deny:
            - {pkg: taskdeck/ui/cli, desc: the commands start the UI and never the reverse}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
