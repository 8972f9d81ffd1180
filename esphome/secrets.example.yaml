# Copy this file to secrets.yaml and fill it in.
wifi_ssid: "your network"
wifi_password: "your password"
# Make one with: openssl rand -base64 32
api_encryption_key: "your key"
