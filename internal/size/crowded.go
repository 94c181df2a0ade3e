package size

// DefaultPortsPerIP is how many ports of one IP address count, unless the user says otherwise.
const DefaultPortsPerIP = 8
