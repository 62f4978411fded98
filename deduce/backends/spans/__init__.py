"""Best trees and marginals from an array of span scores, with no grammar."""
