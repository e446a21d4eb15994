# shellcheck shell=bash
# bash completion for sipsieve(8)

# The commands and options of its own that a command takes.
_sipsieve_words() {
  case $1 in
    '') echo run check status reload blocked failing block unblock explain limits top events replay \
      allow discover webhooks suggest token import lists teardown --version ;;
    run) echo --observe ;;
    blocked) echo --account --realm --device --address --cause --search --limit ;;
    failing) echo --account --realm --device --address --customers --limit ;;
    block) echo --from-file --column --force --for --reason ;;
    lists) echo refresh ;;
    top) echo --once --count --interval ;;
    allow) echo --for --reason --remove ;;
    webhooks) echo --test ;;
    events) echo --follow --since --until --account --realm --device --address --cause --type ;;
    replay) echo --sbc --port --tls-port ;;
    suggest) echo --sbc --port --tls-port --headroom --output ;;
    token) echo create list revoke ;;
    'token create') echo --role --account ;;
    import) echo kazoo apicast ;;
    'import kazoo') echo --account --output ;;
    'import apicast') echo --output ;;
  esac
}

_sipsieve() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local command='' word words='' paths=''
  # Bash splits --option=value into three words.
  if [[ $current == = ]]; then
    current=''
  elif [[ $previous == = ]]; then
    previous=${COMP_WORDS[COMP_CWORD - 2]}
  fi
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $word != -* && " $(_sipsieve_words "$command") " == *" $word "* ]]; then
      command=${command:+$command }$word
    fi
  done

  case $previous in
    -c | --config | --from-file) paths='file' ;;
    -o | --output) paths=directory ;;
    --role) words='admin tenant reader' ;;
    --cause) words='alone crowd manual access_list rule failures' ;;
    --port) words='any 5060' ;;
    --type)
      words='block unblock report name_under_attack outage_began outage_ended'
      words+=' flood_started flood_ended allow disallow reload omitted'
      ;;
    --for | --since | --until) words='10m 1h 1d 7d' ;;
    -n | --count | --account | --realm | --device | --address | --search | --limit | --reason) ;;
    --interval | --column | --sbc | --tls-port | --headroom) ;;
    *)
      if [[ $current == -* ]]; then
        words="$(_sipsieve_words "$command") --config --help"
        [[ $command == run ]] || words+=' --json'
      elif [[ $command =~ ^(replay|suggest|import\ .*)$ ]]; then
        paths='file'
      else
        for word in $(_sipsieve_words "$command"); do
          [[ $word == -* ]] || words+=" $word"
        done
      fi
      ;;
  esac

  if [[ $paths ]]; then
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -A "$paths" -- "$current")
  else
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
  fi
}

complete -F _sipsieve sipsieve
