using Auction.Storage;
using Dapper;

namespace Auction.Lots;

/// <summary>Stakes are not stored. Each is read with its lot's version in one statement, so pages can tell the newer of two.</summary>
public sealed class Stakes(Database database)
{
    private const string Select = """
        SELECT min(bids.id) AS id, version, max(amount) AS amount, max(amount) = price AS is_highest, state
        FROM bids JOIN lots ON lots.id = lot_id WHERE lot_id = @lotId
        """;

    public IReadOnlyList<Stake> All(long lotId) => database.Read(db => db.Query<Stake>($"{Select} GROUP BY bidder", new { lotId }).AsList());

    /// <summary>Null if they have not bid on the lot.</summary>
    public Stake? Find(long lotId, string? bidder) =>
        database.Read(db => db.QuerySingleOrDefault<Stake>($"{Select} AND bidder = @bidder GROUP BY bidder", new { lotId, bidder }));
}
