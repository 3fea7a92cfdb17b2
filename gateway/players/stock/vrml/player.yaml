name: X_ITE
plays: [fmt/93, fmt/94]
signatures: ['(\xef\xbb\xbf)?\s*#VRML\b']
packages: [x_ite]
plugins:
  - name: Cosmo Player
    description: Cosmo Player 2.1 for VRML
    types: {model/vrml: "wrl,wrz", x-world/x-vrml: "wrl,wrz"}
