#!/usr/bin/env bash
# qpass/link/advice-states-the-access
#   rule      link-forms: Each page has a form that leads on, and the advice of charge states the terms of access. (Processing of a buy link purchase; Display advice of charge)
#   sent      link-confirm by buy_link, with no QVPID, link/@path "/forecast", after link-mobile, link-mobile, link-mobile
#   expected  the HTTP body that matches "QAR=1.*QDUR=259[12]\\d{3}&"
#   got       "<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\"><meta"...
#   replay    wireproof replay .wireproof/findings/27b0918feb.json --url http://127.0.0.1:44171
set -eu
export LC_ALL=C
# Shows the last reply, less any bytes that would drive the terminal.
show() { printf '%s\n\n' "$reply" | tr -d '\000-\010\013-\037\177'; }
fresh() { head -c 4096 /dev/urandom | tr -dc "$1" | cut -c 1-5; }
url=${WIREPROOF_URL:-}
[ -n "$url" ] || url=http://127.0.0.1:44171

id0=$(fresh 1-9)

reply=$(curl -sSig --http1.1 --max-time 30 -H Expect: -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"'/content?QVPID=ringtone1&QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001')
show

reply=$(curl -sSig --http1.1 --max-time 30 -H Expect: -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"'/content?QVPID=traffic&QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001')
show

reply=$(curl -sSig --http1.1 --max-time 30 -H Expect: -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"'/content/forecast?QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001')
show

printf '%s\n' 'Expected of the next reply: the HTTP body that matches "QAR=1.*QDUR=259[12]\\d{3}&" (link-forms)'
reply=$(printf %s 'QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001&choice=confirm' | curl --data-binary @- -sSig --http1.1 --max-time 30 -H Expect: -H 'content-type: application/x-www-form-urlencoded' -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"/content/forecast)
show

reply=$(curl -sSig --http1.1 --max-time 30 -H Expect: -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"'/content/forecast?QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001')
show

reply=$(printf %s 'QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001&choice=confirm' | curl --data-binary @- -sSig --http1.1 --max-time 30 -H Expect: -H 'content-type: application/x-www-form-urlencoded' -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"/content/forecast)
show

reply=$(curl -sSig --http1.1 --max-time 30 -H Expect: -H 'x-up-calling-line-id: 206'"${id0}"05 --url "$url"'/content/forecast?QDESC=Morning%20Bells&QCPP=https%3A%2F%2Fshop.example.com%2Fagain%3Ffrom%3Dlink&QMERCHANTNAME=Example%20Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001')
show
