class Depth:
    def features(self, tree):
        return {
            "depth": tree.fold(lambda node, below: 1 + max(0 if isinstance(x, str) else x for x in below))
        }


class Fails:
    def features(self, tree):
        return {"x": float("nan")}


class Idle:
    def features(self, tree):
        return None
