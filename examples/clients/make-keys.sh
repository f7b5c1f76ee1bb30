#!/bin/sh
# Makes what each tour reads from its working folder: its own certificate and key, and a copy of the server's.
# Usage: make-keys.sh CERTS_DIR/own/certs/certificate.pem
set -eu
openssl x509 -in "${1:?give the path of the certificate of the server}" -outform DER -out server.der
openssl genpkey -quiet -algorithm RSA -pkeyopt rsa_keygen_bits:2048 | openssl pkcs8 -topk8 -nocrypt -outform DER -out key.der
openssl req -x509 -key key.der -days 365 -subj /CN=tour -outform DER -out client.der \
  -addext "subjectAltName=URI:urn:example:tour,DNS:$(hostname)" \
  -addext basicConstraints=critical,CA:FALSE \
  -addext keyUsage=critical,digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign \
  -addext extendedKeyUsage=clientAuth -config /dev/null
