using Auction.Storage;
using Belfry;
using Dapper;

namespace Auction.Lots;

/// <summary>The lots, and what the auctioneer does with them. Each change is stored, and then shown on every page.</summary>
public sealed class Catalogue(Database database, Stakes stakes, LiveHtml live)
{
    public IReadOnlyList<Lot> All() => database.Read(db => db.Query<Lot>("SELECT * FROM lots WHERE state <> 'Withdrawn'").AsList());

    public Lot? Find(long id) =>
        database.Read(db => db.QuerySingleOrDefault<Lot>("SELECT * FROM lots WHERE id = @id AND state <> 'Withdrawn'", new { id }));

    public async Task<Lot> AddAsync(string player, string position, long openingPrice)
    {
        var lot = await database.WriteAsync(db => db.QuerySingle<Lot>(
            "INSERT INTO lots (player, position, opening_price) VALUES (@player, @position, @openingPrice) RETURNING *",
            new { player, position, openingPrice }));
        await live.CreatedAsync(lot);
        return lot;
    }

    /// <summary>Sells the player to the highest bidder. Null if the lot is not open.</summary>
    public async Task<Lot?> CloseAsync(long id)
    {
        var lot = await EndAsync(id, LotState.Closed);
        if (lot is not null)
        {
            await Task.WhenAll([live.UpdatedAsync(lot), .. stakes.All(id).Select(stake => live.UpdatedAsync(stake))]);
        }

        return lot;
    }

    /// <summary>Takes the lot off every page. Its bids stay on record. Null if the lot is not open.</summary>
    public async Task<Lot?> WithdrawAsync(long id)
    {
        var lot = await EndAsync(id, LotState.Withdrawn);
        if (lot is not null)
        {
            await Task.WhenAll([live.RemovedAsync(lot), .. stakes.All(id).Select(stake => live.RemovedAsync(stake))]);
        }

        return lot;
    }

    private Task<Lot?> EndAsync(long id, LotState state) => database.WriteAsync(db => db.QuerySingleOrDefault<Lot>(
        "UPDATE lots SET state = @state, version = version + 1 WHERE id = @id AND state = 'Open' RETURNING *",
        new { id, state = state.ToString() }));
}
